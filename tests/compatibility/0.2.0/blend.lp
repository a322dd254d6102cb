\ BLEND
Minimize
 objective: + 1.2 oats + 3.0 raisins + 9.0 almonds + 2.5 seeds
Subject To
 batch: + 1.0 oats + 1.0 raisins + 1.0 almonds + 1.0 seeds = 100.0
 protein: + 0.13 oats + 0.03 raisins + 0.21 almonds + 0.21 seeds >= 13.0
 fat: + 0.07 oats + 0.5 almonds + 0.51 seeds <= 15.0
 sugar: + 0.01 oats + 0.6 raisins + 0.04 almonds + 0.03 seeds >= 10.0
 sugar_2: + 0.01 oats + 0.6 raisins + 0.04 almonds + 0.03 seeds <= 16.0
Bounds
 5.0 <= almonds <= +inf
 0.0 <= seeds <= 20.0
End
