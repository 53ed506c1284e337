c lines are `s COST`, `f TAIL HEAD FLOW` and `n NODE PRICE`; nodes count from 1
v pdflow-solution 1
p min 3 3
s 19
c node 1 is 'Orléans'
c node 2 is 'the "old", mill'
c node 3 is '=A1'
f 1 3 3
f 1 2 2
f 3 2 3
n 1 5
n 2 0
n 3 2
c end
