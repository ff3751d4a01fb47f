"""What every layer may use: types, checks, blocks, atomic files, colours and number formats."""
