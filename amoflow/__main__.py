from amoflow.cli.main import main

main()
