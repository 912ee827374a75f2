"""The commands that print a table."""


def test_read_prints_the_tidy_table(command, files):
    assert command("read", files.table).out.startswith(
        "code,name,year,sex,age,population\nS000001,Simulated 1,2014,female,0,"
    )
