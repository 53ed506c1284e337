c lines are `s COST`, `f TAIL HEAD FLOW` and `n NODE PRICE`; nodes count from 0
v pdflow-solution 1
p min 3 3
s 19
f 0 1 3
f 0 2 2
f 1 2 3
n 0 5
n 1 2
n 2 0
c end
