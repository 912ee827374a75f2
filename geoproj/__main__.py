from geoproj.cli import main

main()
