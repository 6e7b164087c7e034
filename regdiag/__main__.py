from regdiag.cli import main

main(prog_name="regdiag")
