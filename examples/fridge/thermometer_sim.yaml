# A pyvisa-sim file that answers the driver in thermometer.py.
spec: "1.0"
devices:
  bridge:
    eom:
      GPIB INSTR: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: "Example,Bridge,SIM-bridge,1.0"}
      - {q: "KRDG? A", r: "+1.200E-02"}
resources:
  GPIB::12::INSTR: {device: bridge}
