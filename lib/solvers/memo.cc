// SPDX-License-Identifier: GPL-3.0-or-later
#include "require.h"
#include "solvers/solve_to_end.h"
#include <gnuradio/onebit/solver.h>
#include <algorithm>
#include <cstring>
#include <mutex>
#include <string_view>
#include <unordered_map>

namespace gr::onebit {

namespace {

//! Passes on each distinct symbol vector once for a channel, and copies its solution to the rest.
class memo final : public solver
{
public:
    explicit memo(solver::sptr inner) : d_inner(std::move(inner)) {}

    dac_format dac() const override { return d_inner->dac(); }
    bool measures_level() const override { return d_inner->measures_level(); }
    bool packs_signs() const override { return d_inner->packs_signs(); }
    std::string warning(bool at_end) override { return d_inner->warning(at_end); }

    void solve(const link_format& format,
               const std::vector<segment>& batch,
               const interrupt& interrupted) override
    {
        if (format.qam || format.waveform || format.subcarriers > 0)
            return d_inner->solve(format, batch, interrupted);

        std::lock_guard lock(d_mutex);
        // After a throw or an interruption, entries lack their solutions.
        if (!(format == d_format) || !d_copies.empty() || !d_unsolved.empty() || d_capacity == 0)
            adopt(format);
        const sample* channel = d_channel.data();
        for (const auto& vectors : batch) {
            if (vectors.channel != channel && !same_channel(vectors.channel, channel)) {
                d_places.clear();
                // So that every channel has at least half of the room.
                if (size() > d_capacity / 2 && !make_room(interrupted))
                    return;
            }
            channel = vectors.channel;
            // Nothing to copy or to keep: spare the threads this one's wait.
            if (d_places.empty() && &vectors != &batch.back() &&
                !same_channel(channel, (&vectors + 1)->channel) && all_distinct(vectors)) {
                d_unsolved.push_back(vectors);
                continue;
            }
            for (std::size_t t = 0; t < vectors.num_vectors; ++t) {
                if (size() == d_capacity && !make_room(interrupted))
                    return;
                if (d_copies.size() == max_copies && !flush(interrupted))
                    return;
                d_copies.push_back({ place_of(channel, vectors.symbols + t * format.num_users),
                                     vectors.antennas + t * format.num_antennas });
            }
        }
        if (channel != d_channel.data())
            std::copy_n(channel, d_channel.size(), d_channel.begin());
        flush(interrupted);
    }

private:
    static constexpr std::size_t max_bytes = 1 << 22;
    static constexpr std::size_t max_copies = 1 << 16;

    struct copy {
        const sample* from;
        sample* to;
    };

    std::size_t size() const { return d_symbols.size() / d_format.num_users; }

    bool same_channel(const sample* one, const sample* other) const
    {
        return std::memcmp(one, other, d_channel.size() * sizeof(sample)) == 0;
    }

    void adopt(const link_format& format)
    {
        format.validate();
        d_format = format;
        d_channel.assign(format.channel_size(), {});
        const std::size_t entry = sizeof(sample) * (format.num_users + format.num_antennas);
        d_capacity = std::min<std::size_t>(max_bytes / entry, 1 << 15);
        forget();
        // Never reallocated, as the keys and the pending segments point into them.
        d_symbols.reserve(d_capacity * format.num_users);
        d_antennas.reset(new float[2 * d_capacity * format.num_antennas]);
    }

    void forget()
    {
        d_places.clear();
        d_symbols.clear();
        d_unsolved.clear();
        d_copies.clear();
    }

    std::string_view key(const sample* symbols) const
    {
        return { reinterpret_cast<const char*>(symbols), d_format.num_users * sizeof(sample) };
    }

    bool all_distinct(const segment& vectors)
    {
        if (vectors.num_vectors > d_capacity)
            return false;
        d_hashes.resize(vectors.num_vectors);
        for (std::size_t t = 0; t < d_hashes.size(); ++t)
            d_hashes[t] = d_places.hash_function()(key(vectors.symbols + t * d_format.num_users));
        std::sort(d_hashes.begin(), d_hashes.end());
        return std::adjacent_find(d_hashes.begin(), d_hashes.end()) == d_hashes.end();
    }

    //! Returns where this vector's solution is, or will be after the next flush.
    const sample* place_of(const sample* channel, const sample* symbols)
    {
        if (const auto known = d_places.find(key(symbols)); known != d_places.end())
            return known->second;

        const sample* kept =
            &*d_symbols.insert(d_symbols.end(), symbols, symbols + d_format.num_users);
        sample* place =
            reinterpret_cast<sample*>(d_antennas.get()) + (size() - 1) * d_format.num_antennas;
        if (d_unsolved.empty() || d_unsolved.back().channel != channel || d_places.empty())
            d_unsolved.push_back({ channel, kept, place, 0 });
        ++d_unsolved.back().num_vectors;
        return d_places[key(kept)] = place;
    }

    //! Solves what is pending. Returns false if that was interrupted.
    bool flush(const interrupt& interrupted)
    {
        if (!d_unsolved.empty() && !solve_to_end(*d_inner, d_format, d_unsolved, interrupted))
            return false;
        for (const auto& [from, to] : d_copies)
            std::copy_n(from, d_format.num_antennas, to);
        d_unsolved.clear();
        d_copies.clear();
        return true;
    }

    bool make_room(const interrupt& interrupted)
    {
        // A fast solver ends each part before its own time to ask has come.
        const bool finished = flush(interrupted) && !(interrupted && interrupted());
        forget();
        return finished;
    }

    const solver::sptr d_inner;
    std::mutex d_mutex;
    link_format d_format;
    std::size_t d_capacity = 0;
    std::vector<sample> d_channel; //!< The previous batch's last channel.
    std::vector<sample> d_symbols;
    std::unique_ptr<float[]> d_antennas; //!< Floats, which unlike samples need not be cleared.
    std::unordered_map<std::string_view, const sample*> d_places; //!< For the present channel.
    std::vector<segment> d_unsolved;
    std::vector<copy> d_copies;
    std::vector<std::size_t> d_hashes;
};

} // namespace

solver::sptr make_memoized(solver::sptr inner)
{
    require(inner != nullptr, "inner", "null", "a solver");
    return std::make_shared<memo>(std::move(inner));
}

} // namespace gr::onebit
