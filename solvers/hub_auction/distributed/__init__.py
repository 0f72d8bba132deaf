"""The hub auction cleared in rounds, by dual consensus ADMM: Algorithm 1 of Zhong et al. (2018).

In a round (`admm`) every bidder (`bidder`) and the hub (`hub`) solve a problem of their own and name a price. The next
round starts from a mix of the last few (`mixing`). Questions go to the bidders' agents, whose answers are held against
the manager's own (`messages`). `solver` runs the rounds until they stop, and says what happened.
"""
