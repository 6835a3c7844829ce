from cellpact.cli import main

main()
