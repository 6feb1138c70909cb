"""The layout of the arrays that pass to and from the spring kernel. Reading it needs no compiler."""

# Columns of the layer table. K0 = 0 stands for (1 − sin φ') OCR^sin φ'.
TOP, WEIGHT, UNDRAINED, PHI, COHESION, FRICTION, CU, CU_GRADIENT, ADHESION = range(9)
K0, OCR, LAW, K_H, M_H, A, B = range(9, 16)
LAYER_COLUMNS = 16
LAW_K_H, LAW_M_H, LAW_HYPERBOLIC = range(3)
STIFFNESS, PRELOAD = range(2)
ABSENT, JACKED, LOCKED = range(3)
UNLOAD_SCALE, UNLOAD_AT_REST, UNLOAD_NONE = range(3)
DISPLACEMENT, MOMENT, SHEAR, BEHIND, FRONT = range(5)
PASSIVE_SHARE, ITERATIONS, RESIDUAL = range(3)
