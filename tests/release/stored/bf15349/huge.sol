c lines are `s COST`, `f TAIL HEAD FLOW` and `n NODE PRICE`; nodes count from 1
v pdflow-solution 1
p min 2 1
s 1208925819615728686333952
f 1 2 1099511627777
n 1 1099511627776
n 2 0
c end
