/* Stands in for the trlib.h that the casadi wheel leaves out, so that programs can be compiled
 * against the original's six headers. */
#include <stdio.h>

#include <trlib/trlib_types.h>

#include <trlib/trlib_eigen_inverse.h>
#include <trlib/trlib_krylov.h>
#include <trlib/trlib_leftmost.h>
#include <trlib/trlib_quadratic_zero.h>
#include <trlib/trlib_tri_factor.h>
