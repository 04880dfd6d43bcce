"""Test functions f for the equations E[Qf] = 0, and a Lyapunov function that justifies them."""
