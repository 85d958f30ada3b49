"""These are the register machine's operations. An instruction is the whole numbers (operation, target, a, b, c)."""

ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE = range(5)
PRODUCT_PLUS, PRODUCT_MINUS, MINUS_PRODUCT = range(5, 8)  # ab + c, ab − c and c − ab
ABS, MIN, MAX, SQRT = range(8, 12)
POWER, EXP, LOG, TANH, SIN, COS, ATAN, ERF = range(12, 20)  # those after COS go lane by lane
CHAIN, LARGER = range(20, 22)  # for derivatives: ab where that is finite and else 0; and 1 where a > b and else 0
COPY = 22
# This plus a matrix's number multiplies it with the registers a to b, into as many from the target on. It works out
# so many rows at once, whose sums just fit the processor's registers, and needs that many to spare after the last.
MATRIX, ROWS_AT_ONCE = 23, 3

INSTRUCTION_WIDTH = 5
