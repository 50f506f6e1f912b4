from evcs_pymoo.cli import main

main()
