"""Recording the traffic with a station's instruments in a file, and answering from that file in their place."""
