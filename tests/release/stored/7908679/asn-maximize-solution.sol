c lines are `s COST`, `f TAIL HEAD FLOW` and `n NODE PRICE`; nodes count from 1
v pdflow-solution 2
p asn-maximize 4 4
s 10
f 1 3 1
f 1 4 0
f 2 3 0
f 2 4 1
c end
