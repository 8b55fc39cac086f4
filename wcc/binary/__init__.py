"""Control-flow graphs decoded from linked bytes, with optional hints by address: what the analyser reads."""
