// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_filter.h"
#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::onebit {

namespace {

using polynomial = std::array<double, noise_filter_order + 1>;

//! By the recursion of Levinson and Durbin.
polynomial predictor(const cost_correlation& costs, double floor)
{
    polynomial filter{ 1 };
    double error = costs[0] + floor;
    for (std::size_t order = 1; order <= noise_filter_order && error > 0; ++order) {
        double residual = 0;
        for (std::size_t k = 0; k < order; ++k)
            residual += filter[k] * costs[order - k];
        const double reflection = -residual / error;
        const polynomial shorter = filter;
        for (std::size_t k = 1; k <= order; ++k)
            filter[k] += reflection * shorter[order - k];
        error *= 1 - reflection * reflection;
    }
    return filter;
}

double power_gain(const polynomial& filter)
{
    return std::inner_product(filter.begin(), filter.end(), filter.begin(), 0.0);
}

} // namespace

noise_filter cheapest_noise_filter(const cost_correlation& costs, double floor, double max_gain)
{
    polynomial best = predictor(costs, floor);
    if (power_gain(best) > max_gain) {
        double too_low = floor;
        double enough = 10 * costs[0];
        best = predictor(costs, enough);
        for (int halving = 0; halving < 12; ++halving) {
            const double middle = std::sqrt(too_low * enough);
            const polynomial tried = predictor(costs, middle);
            if (power_gain(tried) > max_gain) {
                too_low = middle;
            } else {
                enough = middle;
                best = tried;
            }
        }
    }
    noise_filter filter;
    std::copy(best.begin() + 1, best.end(), filter.begin());
    return filter;
}

void add_band(double share, double cost, cost_correlation& costs)
{
    costs[0] += cost * share;
    for (std::size_t lag = 1; lag < costs.size(); ++lag)
        costs[lag] += cost * std::sin(M_PI * share * lag) / (M_PI * lag);
}

} // namespace gr::onebit
