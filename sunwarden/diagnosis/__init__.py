"""What is wrong with a bank: its symptoms, and the network that weighs their causes."""
