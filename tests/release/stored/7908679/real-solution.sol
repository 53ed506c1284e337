c lines are `s COST`, `f TAIL HEAD FLOW` and `n NODE PRICE`; nodes count from 1
v pdflow-solution 2
p min 3 3
s 2.9
f 1 2 1.5
f 1 3 1.0
f 2 3 1.5
n 1 2.25
n 2 0.3333333333333428
n 3 0.0
c end
