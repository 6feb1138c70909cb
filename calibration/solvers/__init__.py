"""The mechanics: numbers in, numbers out. Units are kN, m and kPa per metre run."""
