c lines are `s COST`, `f TAIL HEAD FLOW` and `n NODE PRICE`; nodes count from 1
v pdflow-solution 2
p max 3 3
s 5
f 1 2 3
f 1 3 2
f 2 3 3
n 1 1
n 2 1
n 3 0
c end
