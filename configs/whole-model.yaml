# The paper's model (Eq. 6-10) with every candidate, on each of its data sets with n <= 400.
# A worker needs up to 2 GB.
name: whole-model
title: "The paper's whole model in HiGHS"
report: proofs
datasets:
  [BREASTB, INDOCHINACOMBAT, RUSPINI, PIB100, OUTLIERS, HAYES-ROTH, DBLCA, IRIS, WINE, DBLCB, PARKINSONS,
   2-FACE, 200DATA, MARONNA, SONAR, GLASS, NEW-THYROID, FACE, NORMAL300, HABERMAN, ECOLI, BUPA, IONOSPHERE,
   COMPOUND, 400P3C, SPHERICAL4D3C, UNIFORM400]
k: 2-7
solvers:
  - {name: whole-mip, method: mip, options: {reduce: false}, time_limit: 60}
  - exact
