"""The hub auction's fast path: Newton's method on the prices.

Bidders meet only in one balance for each carrier and slot. At given prices each bidder's best schedule is a
water-filling (`filling`), and the bidders' total is piecewise linear in the prices (`crowd`). A Newton step (`newton`)
puts the current piece in the bidders' place, which leaves a quadratic program the size of the hub (`program`). An
interior-point solver finds the first optimum (`interior`), and the equations of the limits that bind finish it
(`active_set`). Demands of value 0 jump with the price, so they join the hub's program as variables (`market`).

Removing one bidder barely moves the optimum, so each removal first tries the `shortcuts`. One follows the few limits
that change, by columns that are worked out once (`tableau`), and refills only the bidders whom the change in prices
pushes over a breakpoint. Where demands are variables, too many limits change for that, and an interior-point method
that knows the program's shape takes over (`central_path`, `banded`).

An answer is accepted only if it balances and its duality gap is far below a cent. Failing the shortcuts, Newton's
method gives it; and where that stalls, the plain model does, and the report counts it (`solver`).
"""
