from annoadapt.cli import main

main()
