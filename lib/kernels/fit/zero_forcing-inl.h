// SPDX-License-Identifier: GPL-3.0-or-later
#if defined(ONEBIT_ZERO_FORCING_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ONEBIT_ZERO_FORCING_INL_H
#undef ONEBIT_ZERO_FORCING_INL_H
#else
#define ONEBIT_ZERO_FORCING_INL_H
#endif

#include "kernels/fit/cancellation_step-inl.h"
#include "kernels/simd/samples-inl.h"
#include <algorithm>
#include <cmath>
#include <vector>

HWY_BEFORE_NAMESPACE();
namespace gr::onebit::HWY_NAMESPACE {

//! What unquantised zero forcing spends on a channel.
struct zero_forcing_cost {
    double power;         //!< To give every user a power of 1.
    double sharing_users; //!< The number of equal users that would share it as evenly.
    float independence;   //!< The geometric mean of the eigenvalues of H H^H / Nt.
};

/*!
 * The Gram-Schmidt process on [H, sqrt(ridge Nt) I], with the rows of H at unit RMS. It leaves
 * [Q, W], and zero forcing is Q^H W / sqrt(ridge Nt). The ridge fades out what no power could
 * deliver, such as the difference between two users with one channel.
 */
class zero_forcing
{
public:
    /*!
     * On one frequency of a band, \p usual_powers are the rows' means of |h|^2 over all of it. The
     * ridge then fades out a notch too.
     */
    zero_forcing_cost cost_of(const sample* channel,
                              size_t num_users,
                              size_t num_antennas,
                              float ridge,
                              const double* usual_powers = nullptr)
    {
        d_num_users = num_users;
        d_num_antennas = num_antennas;
        d_stride = padded(num_antennas) + padded(num_users);
        d_ridge = ridge;
        fill(channel, usual_powers);
        const float independence = orthogonalize();

        double total = 0;
        double squares = 0;
        for (size_t user = 0; user < num_users; ++user) {
            const double own = column_energy(user) / (d_powers[user] * ridge * num_antennas);
            total += own;
            squares += own * own;
        }
        return { total, total * total / squares, independence };
    }

    //! Writes V H, row by row: a channel whose users are independent and of unit RMS.
    void write_whitened_channel(std::vector<sample>& entries) const
    {
        const size_t count = d_num_antennas;
        const float to_unit = std::sqrt(count);
        entries.resize(d_num_users * count);
        for (size_t user = 0; user < d_num_users; ++user) {
            const float* own = row(user);
            sample* whitened = &entries[user * count];
            for (size_t first = 0; first < count; first += lanes, own += column_row)
                for (size_t lane = 0; lane < std::min(lanes, count - first); ++lane)
                    whitened[first + lane] = to_unit * sample(own[lane], own[lanes + lane]);
        }
    }

    //! Writes that V, row by row.
    void write_whitener(std::vector<sample>& entries) const
    {
        entries.resize(d_num_users * d_num_users);
        for (size_t column = 0; column < d_num_users; ++column) {
            const size_t place = place_of(padded(d_num_antennas) + column);
            const float factor = 1 / std::sqrt(d_powers[column] * d_ridge);
            for (size_t user = 0; user < d_num_users; ++user)
                entries[user * d_num_users + column] =
                    factor * sample(row(user)[place], row(user)[place + lanes]);
        }
    }

private:
    float* row(size_t user) { return &d_rows[2 * d_stride * user]; }
    const float* row(size_t user) const { return &d_rows[2 * d_stride * user]; }

    void fill(const sample* channel, const double* usual_powers)
    {
        const size_t count = d_num_antennas;
        d_rows.assign(2 * d_stride * d_num_users, 0);
        d_powers.resize(d_num_users);
        for (size_t user = 0; user < d_num_users; ++user) {
            const sample* given = channel + user * count;
            const double power = usual_powers ? usual_powers[user] : energy(given, count) / count;
            d_powers[user] = std::max(1e-12, power);
            const float to_unit = 1 / std::sqrt(d_powers[user]);
            float* own = row(user);
            for (size_t first = 0; first < count; first += lanes) {
                for (size_t lane = 0; lane < std::min(lanes, count - first); ++lane) {
                    own[2 * first + lane] = given[first + lane].real() * to_unit;
                    own[2 * first + lanes + lane] = given[first + lane].imag() * to_unit;
                }
            }
            own[place_of(padded(count) + user)] = std::sqrt(d_ridge * count);
        }
    }

    //! Returns the independence.
    HWY_NOINLINE float orthogonalize()
    {
        float logarithms = 0;
        for (size_t user = 0; user < d_num_users; ++user) {
            float* current = row(user);
            const float left = dot(current, current, 2 * d_stride);
            logarithms += std::log(float(left * d_powers[user] / d_num_antennas));
            const vec to_unit = splat(1 / std::sqrt(left));
            for (size_t i = 0; i < 2 * d_stride; i += lanes)
                store(load(current + i) * to_unit, current + i);
            const size_t length = (padded(d_num_antennas) + padded(user + 1)) / lanes;
            size_t later = user + 1;
            for (; later + 2 <= d_num_users; later += 2)
                remove_parts_along<2>(current, length, later);
            if (later < d_num_users)
                remove_parts_along<1>(current, length, later);
        }
        return std::exp(logarithms / d_num_users);
    }

    //! Makes \p Count rows from \p first on orthogonal to \p unit, of \p length SIMD vectors.
    template <size_t Count>
    HWY_INLINE void remove_parts_along(const float* unit, size_t length, size_t first)
    {
        float* rows = row(first);
        const size_t size = 2 * d_stride;
        product_sum sums[Count];
        for (size_t i = 0; i < length; ++i)
            for (size_t j = 0; j < Count; ++j)
                sums[j].add(load_row(unit, i), load_row(rows + j * size, i));
        vec re[Count];
        vec im[Count];
        for (size_t j = 0; j < Count; ++j) {
            re[j] = hn::SumOfLanes(simd, sums[j].conjugated().re);
            im[j] = hn::SumOfLanes(simd, sums[j].conjugated().im);
        }
        for (size_t i = 0; i < length; ++i) {
            const complex_vec along = load_row(unit, i);
            for (size_t j = 0; j < Count; ++j) {
                float* own = rows + j * size;
                store_row(subtract_product(load_row(own, i), along, { re[j], im[j] }), own, i);
            }
        }
    }

    //! Returns the squared norm of one column of Q^H W. W is triangular.
    HWY_NOINLINE float column_energy(size_t user)
    {
        const size_t weight = place_of(padded(d_num_antennas) + user);
        vec total = zero();
        // Where the last pair has one SIMD vector of antennas, it takes that twice.
        const size_t count = padded(d_num_antennas) / lanes;
        for (size_t i = 0; i < count; i += 2) {
            const size_t next = std::min(i + 1, count - 1);
            product_sum one;
            product_sum other;
            for (size_t later = user; later < d_num_users; ++later) {
                const complex_vec w = shared_weights{ row(later), lanes }.at(weight);
                one.add(w, load_row(row(later), i));
                other.add(w, load_row(row(later), next));
            }
            total += squared_modulus(one.conjugated());
            if (next != i)
                total += squared_modulus(other.conjugated());
        }
        return sum(total);
    }

    //! Where a row has an entry's real part. SIMD vectors of real and imaginary parts take turns.
    static size_t place_of(size_t entry) { return entry / lanes * column_row + entry % lanes; }

    size_t d_num_users = 0;
    size_t d_num_antennas = 0;
    size_t d_stride = 0;
    float d_ridge = 0;
    std::vector<double> d_powers; //!< The mean of |h|^2 in each user's row.
    floats d_rows;
};

} // namespace gr::onebit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
