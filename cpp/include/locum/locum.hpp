#pragma once

#include "locum/designs.hpp"
#include "locum/errors.hpp"
#include "locum/export.hpp"
#include "locum/fit.hpp"
#include "locum/green.hpp"
#include "locum/kriging.hpp"
#include "locum/least_squares.hpp"
#include "locum/model.hpp"
#include "locum/optimize.hpp"
#include "locum/rbf.hpp"
#include "locum/sampling.hpp"
