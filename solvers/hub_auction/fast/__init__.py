"""The hub auction's fast path: Newton's method on the prices.

Bidders meet only in one balance for each carrier and slot. At given prices each bidder's best schedule is a
water-filling (`filling`), and the bidders' total is piecewise linear in the prices (`crowd`). A Newton step (`newton`)
puts the current piece in the bidders' place, which leaves a quadratic program the size of the hub (`program`). An
interior-point solver finds the first optimum (`interior`). Removing one bidder barely moves it, so each removal starts
there, reuses the factorised equations of the limits that bind (`active_set`), and refills only the bidders whom the
change in prices pushes over a breakpoint. An answer is accepted only if it balances and its duality gap is far below
a cent. Demands of value 0 jump with the price, so they join the hub's program as variables (`market`).
Where Newton's method stalls, the plain model gives the answer, and the report counts it (`solver`).
"""
