from mcrsim.cli import main

main()
