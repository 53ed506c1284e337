c lines are `s COST`, `f TAIL HEAD FLOW` and `n NODE PRICE`; nodes count from 1
v pdflow-solution 2
p asn 4 4
s 3
f 1 3 0
f 1 4 1
f 2 3 1
f 2 4 0
c end
