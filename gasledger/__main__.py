from gasledger.cli.app import main

main()
