from tomolab.lab._cli import main

main()
