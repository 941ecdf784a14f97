"""Oscilloscope exports of two channels, sampled every 2 µs, as each maker lays them out."""

from typing import NamedTuple

import numpy as np


class Maker(NamedTuple):
    names: list[str]
    head: str
    row: str  # of n, t in seconds, ms, us, and volts a and b, or their mV, or a packed word
    foot: str = ""


LAYOUTS = {
    "keysight": Maker(
        ["CH2", "CH3"],
        "x-axis,2,3\nsecond,Volt,Volt\n-1.002E-03,,",
        "{t:+E},{a:+E},{b:+E}",
        "{t:+E},,",
    ),
    "tek-mdo": Maker(
        ["CH3", "CH4"],
        "Model,MDO3024\n\nHorizontal Units,s\nSample Interval,2e-06\nRecord Length,1000\n"
        "Probe Attenuation,10,10\n,\nLabel,\nTIME,CH3,CH4",
        "{t:.6e},{a:.2f},{b:.2f}",
    ),
    "tek-tbs": Maker(
        ["CH2", "CH1"], "", "{key},,  {t:.12f},   {a:.5f},{key2},,  {t:.12f},  {b:.5f},"
    ),
    "picoscope": Maker(
        ["Channel A", "Channel B"], "Time,Channel A,Channel B\n(ms),(V),(mV)\n", "{ms:.8f},{a},{mb}"
    ),
    "owon": Maker(
        ["CH1", "CH2"],
        "Channel\t\t  :,CH1,CH2\nProbe attenuation\t  :,10X,10X\n"
        "Time interval\t  :,2.00uS,2.00uS\n\nindex,CH1_Voltage(mV),CH2_Voltage(mV)",
        "{n},{ma:.2f},{mb:.2f}",
    ),
    "rigol-dho": Maker(["CH2", "CH4"], "CH2V,CH4V,t0 =-1e-03, tInc = 2e-06,", "{a:+E},{b:+E},,"),
    "rigol-ds1000e": Maker(
        ["CH2", "CH1"], "Time,X(CH2),X(CH1),\nSecond,Volt,Volt,", "{t:e},{a},{b},"
    ),
    "rigol-ds1052e": Maker(
        ["CH1", "CH2"],
        '"Number of Data points =",570,\n"Sampling Frequency (Hz)=",500000,\n'
        '"Channel Data","CH 1","CH 2"\n"Attenuation = ",10,1\n'
        '"Time (s)","Voltage (V)","Voltage (V)"',
        "{t:.6G},{a:.2f},{b:.2f}",
        ",,",
    ),
    "rigol-packed-hex": Maker(
        ["D0", "D1"],
        "X,D7-D0,D15-D8,Start,Increment,\nSequence,,,-1e-03,2e-06",
        "{n},{word:#04x},0x00,",
    ),
    "rigol-packed-float": Maker(["D0", "D1"], "Time(s),D7-D0", "{t:e},{word:e}"),
    "waveforms": Maker(
        ["Channel 1", "Channel 2"],
        "#Digilent WaveForms Oscilloscope Acquisition\n#Date Time: 2026-01-01 10:00:00.123\n"
        "#Sample rate: 500000Hz\n#Samples: 8192\n\nTime (s),Channel 1 (V),Channel 2 (V)",
        "{t},{a},{b}",
    ),
    "lecroy": Maker(
        ["C1", "C2"],
        "LECROYWS3024,1234,Waveform\nSegments,1,SegmentSize,1002\n"
        "#1,01-Jan-2026 10:00:00,0\nTime,C1,C2",
        "{t:.7g},{a},{b}",
    ),
    "spaces": Maker(
        ["V(spif)", "V(other)"], "time (us)  V(spif)  V(other)", "  {us:.1f}  {a}  {b}"
    ),
    "no-headings": Maker(["CH1", "CH2"], "", "{t:e},{a},{b}"),
    "no-unit-mv": Maker(
        ["CH1", "CH2"], "SampleRate,500kSa/s\nCH1,CH2", "{ma:.0f},{mb:.0f}", "End of data"
    ),
    "index-and-time": Maker(
        ["CH1", "CH2"], "No.,Zeit [ms],CH1 [V],CH2 [V]", "{n},{ms:.4f},{a},{b}"
    ),
    "yokogawa": Maker(
        ["CH2", "CH3"],
        '"Model","DLM3000"\n"BlockNumber",1,1\n"TraceName","CH2","CH3"\n"BlockSize",1250,1250\n'
        '"VUnit","V","V"\n"HResolution",2.0E-06,2.0E-06\n"HUnit","s","s"\n',
        ",{a},{b}",
    ),
    "rohde-schwarz": Maker(["C1", "C2"], "in s,C1 in V,C2 in V", "{t:e},{a:e},{b:e}"),
    "pandas": Maker(["P0", "P1"], "Time [s],P0,P1", "{t:.6f},{on0},{on1}"),
    "logic-by-sample": Maker(["P0", "P1"], "Time (s),P0,P1", "{t:.6f},{bit0},{bit1}"),
}
_TBS_KEYS = [
    "Record Length,2.5e+03",
    "Sample Interval,2e-06",
    ",",
    "Source,CH{}",
    "Vertical Units,V",
]


def table_of(maker, trace):
    layout, levels = LAYOUTS[maker], trace.samples(5e5)
    volts = np.round(levels * 3.3 + np.random.default_rng(1).normal(0, 0.03, levels.shape), 3)
    lines = [layout.head] * bool(layout.head)
    for n, ((a, b), (bit0, bit1)) in enumerate(zip(volts.tolist(), levels.tolist(), strict=True)):
        us, key = 2 * n - 1000, _TBS_KEYS[n] if n < len(_TBS_KEYS) else ","
        values = {"a": a, "b": b, "ma": a * 1000, "mb": b * 1000, "bit0": bit0, "bit1": bit1}
        values |= {"on0": bool(bit0), "on1": bool(bit1)}
        values |= {"word": bit0 | bit1 << 1, "key": key.format(2), "key2": key.format(1)}
        lines.append(layout.row.format(n=n, t=us / 1e6, ms=us / 1e3, us=us, **values))
    return "\n".join([*lines, layout.foot.format(t=(us + 2) / 1e6)]).rstrip("\n") + "\n"
