# A k-medoids solver for `vnskmed run`: PAM from R's cluster package.
#
#     Rscript my_solver.R MATRIX.csv K

arguments <- commandArgs(trailingOnly = TRUE)
distances <- as.dist(read.csv(arguments[1], header = FALSE))
found <- cluster::pam(distances, as.integer(arguments[2]))
cat(found$id.med - 1L, "\n")  # R counts rows from 1, and the harness from 0.
