// SPDX-License-Identifier: GPL-3.0-or-later
// What decides the order of the antennas in a pass.
#if defined(ONEBIT_ANTENNA_ORDER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_ANTENNA_ORDER_INL_H
#undef ONEBIT_ANTENNA_ORDER_INL_H
#else
#define ONEBIT_ANTENNA_ORDER_INL_H
#endif

#include "kernels/fit/cancellation_step-inl.h"
#include "kernels/fit/tuning.h"
#include <algorithm>
#include <cstring>
#include <numeric>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! Ranks the antennas by the energy of their columns, weakest first, and the dead ones last.
class energy_order
{
public:
    //! \p channel has unit RMS.
    HWY_NOINLINE void assign(const sample* channel, size_t num_users, size_t num_antennas)
    {
        d_energies.assign(num_antennas, 0);
        for (size_t user = 0; user < num_users; ++user) {
            const auto* parts = reinterpret_cast<const float*>(channel + user * num_antennas);
#pragma omp simd
            for (size_t n = 0; n < num_antennas; ++n)
                d_energies[n] += parts[2 * n] * parts[2 * n] + parts[2 * n + 1] * parts[2 * n + 1];
        }
        sort(fit_tuning::dead_energy * num_users);
    }

    size_t size() const { return d_antennas.size(); }
    size_t num_live() const { return d_num_live; }
    size_t antenna_at(size_t rank) const { return d_antennas[rank]; }
    float energy_at(size_t rank) const { return d_energies[d_antennas[rank]]; }

private:
    //! A counting sort, on the logarithmic scale of the floats' bits, is exact enough.
    void sort(float dead)
    {
        const size_t count = d_energies.size();
        float weakest = infinity;
        float strongest = 0;
        for (const float energy : d_energies) {
            weakest = std::min(weakest, energy < dead ? infinity : energy);
            strongest = std::max(strongest, energy);
        }
        const int num_bins = 2 * count;
        const float density = (num_bins - 1) / (bits_of(strongest) - bits_of(weakest) + 1.0f);
        d_bins.resize(count);
        d_bin_starts.assign(num_bins + 2, 0);
        for (size_t n = 0; n < count; ++n) {
            const float energy = d_energies[n];
            d_bins[n] =
                energy < dead ? num_bins : int((bits_of(energy) - bits_of(weakest)) * density);
            ++d_bin_starts[d_bins[n] + 1];
        }
        std::partial_sum(d_bin_starts.begin(), d_bin_starts.end(), d_bin_starts.begin());
        d_num_live = d_bin_starts[num_bins];
        d_antennas.resize(count);
        for (size_t n = 0; n < count; ++n)
            d_antennas[d_bin_starts[d_bins[n]]++] = n;
    }

    static std::int32_t bits_of(float value)
    {
        std::int32_t bits;
        std::memcpy(&bits, &value, sizeof bits);
        return bits;
    }

    size_t d_num_live = 0;
    std::vector<float> d_energies;
    std::vector<std::uint32_t> d_bins;
    std::vector<std::uint32_t> d_bin_starts;
    std::vector<std::uint32_t> d_antennas;
};

//! The weakest antennas, one in each lane, with the leverage that each would have if placed next.
class antenna_pool
{
public:
    HWY_NOINLINE void assign(const sample* channel,
                             size_t num_users,
                             const energy_order& order,
                             size_t size,
                             float ridge)
    {
        d_num_users = num_users;
        d_columns.assign(2 * paired(size) * num_users, 0);
        d_leverages.assign(paired(size), infinity);
        d_ranks.resize(size);
        d_given.assign(size, false);
        for (size_t rank = 0; rank < size; ++rank) {
            const sample* gains = channel + order.antenna_at(rank);
            float* own = lane(rank);
            for (size_t user = 0; user < num_users; ++user) {
                own[user * column_row] = gains[user * order.size()].real();
                own[user * column_row + lanes] = gains[user * order.size()].imag();
            }
            d_leverages[rank] = order.energy_at(rank) / ridge;
            d_ranks[rank] = rank;
        }
    }

    //! Removes an antenna, and returns its rank.
    HWY_NOINLINE size_t take_least_leverage()
    {
        const size_t best = place_of_least();
        const size_t rank = d_ranks[best];
        d_given[rank] = true;

        // The last one fills the gap.
        const size_t last = d_ranks.size() - 1;
        for (size_t i = 0; i < d_num_users * column_row; i += lanes)
            lane(best)[i] = lane(last)[i];
        d_leverages[best] = d_leverages[last];
        d_leverages[last] = infinity;
        d_ranks[best] = d_ranks[last];
        d_ranks.pop_back();
        return rank;
    }

    bool has_given(size_t rank) const { return rank < d_given.size() && d_given[rank]; }

    //! Takes in that an antenna with this filter and leverage will follow those in the pool.
    HWY_NOINLINE void update(shared_weights filter, float leverage)
    {
        const vec share = splat(1 / (1 + leverage));
        const auto lower = [&](float* leverages, complex_vec overlap) HWY_ATTR {
            store(hn::NegMulAdd(squared_modulus(overlap), share, load(leverages)), leverages);
        };
        for (size_t i = 0; i < d_ranks.size(); i += 2 * lanes) {
            const complex_pair overlaps = filtered(filter, d_num_users, lane(i), lane(i + lanes));
            lower(&d_leverages[i], overlaps.first);
            lower(&d_leverages[i + lanes], overlaps.second);
        }
    }

private:
    float* lane(size_t place)
    {
        return &d_columns[place / lanes * d_num_users * column_row + place % lanes];
    }

    size_t place_of_least() const
    {
        vec least = splat(infinity);
        vec places = zero();
        for (size_t i = 0; i < d_ranks.size(); i += lanes) {
            const vec own = load(&d_leverages[i]);
            places = hn::IfThenElse(own < least, hn::Iota(simd, float(i)), places);
            least = hn::Min(least, own);
        }
        return largest(hn::IfThenElseZero(least == hn::MinOfLanes(simd, least), places));
    }

    size_t d_num_users = 0;
    floats d_columns;
    floats d_leverages;
    std::vector<std::uint32_t> d_ranks;
    std::vector<std::uint8_t> d_given;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
