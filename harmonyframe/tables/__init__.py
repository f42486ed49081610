"""What users give as data (answers, tables in memory, spreadsheets), read into arrays; and the sheets they get."""
