"""Real datagrams and files over the emulated air. docs/traffic.md says how to use them."""
