from tests.casedb.files.making import D2, quoted


def toa5(names, units, processing, *rows, station="West"):
    head = quoted(
        f"TOA5,{station},CR1000X,9,OS,CPU:w.CR1X,7,Daily",
        f"TIMESTAMP,RECORD,{names}",
        f"TS,RN,{units}",
        f",,{processing}",
    )
    return "w.dat", head + "".join(f'"{D2} 0{n}:00:00",{n},{row}\r\n' for n, row in enumerate(rows))


def test_each_sensor_of_an_array_is_an_instrument(dry):
    file = toa5(
        "Batt_Min,Pressure_Avg(1),Pressure_Avg(2),Pressure_Max(1),Freq(1)",
        "Volts,kPa,psi,kPa,Hz",
        "Min,Avg,Avg,Max,Smp",
        "12.4,50,10,77,2900",
        '12.4,"NAN","INF",77,2900',
    )
    assert dry.read(file, keys=("instrument", "value")) == [("Pressure 1", 50), ("Pressure 2", 68.947573)]


def test_two_loggers_are_not_one_instrument(site):
    site.add(toa5("PWP_Avg", "kPa", "Avg", "50"), case="c")
    other = toa5("PWP_Avg", "kPa", "Avg", "50", "20", station="East")
    assert "--instrument East" in site.refusal(other, case="c")
    site.add(other, case="c", instrument="East")
    assert (
        site.read(
            toa5("PWP_Avg", "kPa", "Avg", "50", "20", "21", station="East"), case="c", keys=("instrument",)
        )
        == [("East",)] * 3
    )


def test_a_file_cut_short(dry):
    assert "four heading rows" in dry.refusal(quoted("TOA5,a,b", "TIMESTAMP,RECORD,P"))
