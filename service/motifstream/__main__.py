from motifstream.cli.main import console

console()
