"""Classes, periods, recurrence and transience."""
