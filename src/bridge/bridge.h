/*
 * The boundary between the C shim and the C++ core.
 *
 * No exception leaves an mi_ function: one that returns false has left its reason in mi_error().
 * No server error leaves an mi_host_ function: one that returns false has left the error on the
 * server's stack. The core then unwinds without another call into the server, and reports
 * MI_ERROR_HOST so that the shim can raise that error again.
 */
#ifndef METRICIDX_BRIDGE_H
#define METRICIDX_BRIDGE_H

/* NOLINTBEGIN(modernize-*): this header is C as well. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define MI_NOEXCEPT noexcept
extern "C" {
#else
#define MI_NOEXCEPT
#endif

/* Errors and counters */

typedef enum MiErrorCode {
    MI_ERROR_BAD_VALUE,
    MI_ERROR_BAD_ARGUMENT,
    MI_ERROR_OUT_OF_RANGE,
    MI_ERROR_TOO_LARGE,
    MI_ERROR_NOT_METRIC,
    MI_ERROR_STALE,
    MI_ERROR_UNSUPPORTED,
    MI_ERROR_WRONG_SHAPE,
    MI_ERROR_CORRUPT,
    MI_ERROR_NO_MEMORY,
    MI_ERROR_INTERNAL,
    MI_ERROR_HOST
} MiErrorCode;

typedef struct MiError {
    MiErrorCode code;
    char message[256];
    char detail[256];
    char hint[256];
} MiError;

typedef struct MiCounters {
    uint64_t distances;
    uint64_t pages;
    uint64_t dcache_hits;
    uint64_t dcache_pruned;
    uint64_t index_replays;
    uint64_t pages_read; /* by D-files, as are the next three */
    uint64_t pages_bounded;
    uint64_t pages_replayed;
    uint64_t pages_learned;
    uint64_t pivot_bytes;
    uint64_t sketch_bytes;
    uint64_t replay_bytes;
} MiCounters;

void mi_initialize(void) MI_NOEXCEPT;
const MiError* mi_error(void) MI_NOEXCEPT;
MiCounters mi_counters(void) MI_NOEXCEPT;
void mi_counters_reset(void) MI_NOEXCEPT;
const char* mi_simd_target(void) MI_NOEXCEPT;
void mi_simd_allow_avx512(bool allowed) MI_NOEXCEPT;

/* Frees any handle that the core has made, or NULL. It never calls the server. */
void mi_free(void* handle) MI_NOEXCEPT;

/* The distance cache */

typedef enum MiCacheMode { MI_CACHE_AUTO, MI_CACHE_ON, MI_CACHE_OFF } MiCacheMode;
typedef enum MiSelection { MI_SELECT_RECENT, MI_SELECT_INTERNAL } MiSelection;
typedef enum MiPolicy {
    MI_POLICY_OBSOLETE,
    MI_POLICY_OBSOLETE_PERCENTILE,
    MI_POLICY_LRU,
    MI_POLICY_SMALLEST
} MiPolicy;

#define MI_MAX_CACHE_PIVOTS 250

typedef struct MiCacheSettings {
    int mode;
    int kilobytes;
    int pivots;
    int selection;
    int policy;
    int percentile;
    uint64_t user;
    uint64_t epoch; /* of functions */
} MiCacheSettings;

void mi_cache_configure(const MiCacheSettings* settings) MI_NOEXCEPT;
void mi_cache_reset(void) MI_NOEXCEPT;

/* Metrics */

typedef struct MiValue {
    const void* data;
    size_t size;
    uint32_t element_size; /* of arrays of numbers */
    uint32_t extent;       /* coordinates of a point, bits of a bit string, rows of a matrix */
} MiValue;

typedef struct MiHostFunction MiHostFunction;

/* A built-in metric or score by name, or a user's function. */
typedef struct MiMetricSpec {
    const char* name;
    MiHostFunction* function; /* must outlive whatever is made from this */
    uint64_t identity;        /* of the function */
    bool integral;
    bool takes_text;
    double cost;           /* a first guess, in nanoseconds */
    double p;              /* of "minkowski" */
    const MiValue* matrix; /* of "quadratic" */
} MiMetricSpec;

/* Rough nanoseconds for one distance between values of these sizes. */
bool mi_metric_cost(const MiMetricSpec* metric, size_t a, size_t b, double* cost) MI_NOEXCEPT;

/* Remembers the argument that stays the same from call to call, ready prepared. */
typedef struct MiComparer MiComparer;

bool mi_comparer_new(MiComparer** out) MI_NOEXCEPT;
bool mi_compare(MiComparer* comparer, const MiMetricSpec* metric, const MiValue* a,
                const MiValue* b, double* distance) MI_NOEXCEPT;

/* Indexes. A row's address has 48 bits, and a NULL key is a null pointer. */

typedef struct MiOptions {
#define INT_OPTION(name, ...) int name;
#define BOOL_OPTION(name, ...) bool name;
#define ENUM_OPTION(name, ...) int name; /* the position of the choice */
#include "core/index/options.def"
} MiOptions;

typedef struct MiHostPages MiHostPages;
typedef struct MiIndex MiIndex;

/* The values of filter columns, as src/core/mapping/labels.hpp describes them. */
#define MI_MAX_LABELS 8

typedef struct MiLabelLayout {
    uint8_t sizes[MI_MAX_LABELS];
} MiLabelLayout;

typedef struct MiLabelRange {
    uint64_t low;
    uint64_t high; /* included */
} MiLabelRange;

typedef struct MiEntry {
    uint64_t tid;
    const MiValue* key;
    uint64_t labels[MI_MAX_LABELS];
} MiEntry;

/* `options` may be NULL. The pages must outlive the index. */
bool mi_index_new(const char* method, const MiMetricSpec* metric, uint64_t definition,
                  MiLabelLayout labels, const MiOptions* options, MiHostPages* pages,
                  MiIndex** out) MI_NOEXCEPT;
bool mi_index_create(MiIndex* index) MI_NOEXCEPT;
bool mi_index_insert(MiIndex* index, const MiEntry* row) MI_NOEXCEPT;

/* The table of an index, for mi_host_row_is_dead(). */
typedef struct MiHostRows MiHostRows;

/* What a connection remembers of an index whose function it has verified. All zero at first. */
typedef struct MiVerified {
    bool valid;
    uint64_t stored_definition; /* on the metapage then */
    bool has_noise;
    double noise; /* if it could not be recorded */
} MiVerified;

typedef struct MiVerifyRequest {
    uint64_t definition; /* of the function now */
    bool writable;
    bool retest; /* test the axioms even if a result is recorded */
    MiHostRows* rows;
} MiVerifyRequest;

/* See verify_function(). It has little to do if `verified` still holds, and updates that. */
bool mi_index_verify(MiIndex* index, const MiVerifyRequest* request,
                     MiVerified* verified) MI_NOEXCEPT;

/* See forget_dead_shape(). */
bool mi_index_forget_dead_shape(MiIndex* index, MiHostRows* rows) MI_NOEXCEPT;

typedef struct MiHostFiles MiHostFiles;
typedef struct MiHostWorkerPool MiHostWorkerPool;
typedef struct MiHostChannel MiHostChannel;
typedef struct MiBuilder MiBuilder;

/* `pool` may be NULL. */
bool mi_builder_new(MiIndex* index, MiHostFiles* files, MiHostWorkerPool* pool, size_t memory,
                    MiBuilder** out) MI_NOEXCEPT;
bool mi_builder_add(MiBuilder* builder, const MiEntry* row) MI_NOEXCEPT;
bool mi_builder_finish(MiBuilder* builder) MI_NOEXCEPT;

/* What a parallel worker runs. */
bool mi_serve(const MiMetricSpec* metric, MiHostChannel* leader) MI_NOEXCEPT;

typedef struct MiHostVacuum MiHostVacuum;

typedef struct MiVacuumResult {
    uint64_t kept;
    uint64_t removed;
    uint32_t free_pages;
} MiVacuumResult;

bool mi_index_vacuum(MiIndex* index, MiHostVacuum* vacuum, MiVacuumResult* out) MI_NOEXCEPT;

/* See refit.hpp. `rewritten` is the number of rows that got a new place. */
bool mi_index_refit_is_due(MiIndex* index, bool* due) MI_NOEXCEPT;
bool mi_index_refit(MiIndex* index, bool for_vacuum, MiHostFiles* files, size_t memory,
                    uint64_t* rewritten) MI_NOEXCEPT;

typedef struct MiHostCheck MiHostCheck;

/*
 * Unless `check` is NULL, hands it the fingerprint of every row. Unless `with_keys`, a fingerprint
 * tells only the row's address, its labels and whether its key is NULL.
 */
bool mi_index_check(MiIndex* index, MiHostRows* rows, MiHostCheck* check,
                    bool with_keys) MI_NOEXCEPT;
bool mi_index_fingerprint(MiIndex* index, const MiEntry* row, bool with_keys,
                          uint64_t* out) MI_NOEXCEPT;

typedef struct MiIndexStats {
    uint32_t format_version;
    const char* mapping;
    uint32_t coordinates;
    uint32_t generations;
    uint32_t height;
    uint64_t entries;
    uint64_t nulls;
    uint32_t leaf_pages;
    uint32_t inner_pages;
    uint32_t object_pages;
    uint32_t null_pages;
    uint32_t free_pages;
    double fill;
    double dimensionality;
    bool reindex_advised;
} MiIndexStats;

bool mi_index_stats(MiIndex* index, MiIndexStats* out) MI_NOEXCEPT;

/* Searches */

/* In the order of btree strategies, from 0. */
typedef enum MiComparison {
    MI_LESS,
    MI_LESS_OR_EQUAL,
    MI_EQUAL,
    MI_GREATER_OR_EQUAL,
    MI_GREATER
} MiComparison;

#define MI_MAX_ARGUMENTS 4

/* The arguments of a function after its two values. */
typedef struct MiArguments {
    int count;
    int32_t values[MI_MAX_ARGUMENTS];
} MiArguments;

typedef struct MiHostForeign MiHostForeign;

/* What a search orders or restricts by. All zero for the metric itself, with the row first. */
typedef struct MiFunctionSpec {
    const char* score;
    bool calls_foreign;
    MiHostForeign* foreign; /* which only a search needs, and which must outlive it */
    MiArguments arguments;
    bool centre_first;
    bool nan_least; /* NaN counts as less than any number */
} MiFunctionSpec;

typedef struct MiScanSettings {
    size_t expected; /* rows that will probably be fetched */
    size_t memory;
    MiHostFiles* files; /* for what does not fit in that; they must outlive the search */
} MiScanSettings;

typedef struct MiValues {
    double low;
    double high;
    bool similarity; /* whether more is nearer */
} MiValues;

/* What the built-in metric of this name can give, or else the score that `function` names. */
bool mi_describe_values(const char* metric, const MiFunctionSpec* function,
                        MiValues* out) MI_NOEXCEPT;

typedef struct MiHit {
    bool found;
    uint64_t tid;
    double distance; /* NaN for a NULL key */
} MiHit;

/* Under one identity, a block and its version name the same rows for the life of the process. */
typedef struct MiIdentity {
    uint64_t relation;
    uint64_t file;
    uint64_t catalog_xmin; /* of the relation's row in pg_class, as is the next */
    uint64_t catalog_tid;
    uint64_t key;            /* of a D-file */
    uint64_t function_epoch; /* or 0 if no function that can be replaced is involved */
} MiIdentity;

typedef struct MiScan MiScan;
typedef struct MiHostTable MiHostTable;

/*
 * Give the order, if any, then the restrictions, and then fetch. With a null `identity` the cache
 * keeps nothing about pages, and a D-file asks for none.
 */
bool mi_scan_new(MiIndex* index, const MiIdentity* identity, const MiScanSettings* settings,
                 MiScan** out) MI_NOEXCEPT;
bool mi_dfile_new(const MiMetricSpec* metric, MiHostTable* table, const MiIdentity* identity,
                  const MiScanSettings* settings, MiScan** out) MI_NOEXCEPT;
bool mi_scan_order(MiScan* scan, const MiFunctionSpec* function, const MiValue* centre,
                   bool descending, bool nulls_first) MI_NOEXCEPT;
bool mi_scan_restrict(MiScan* scan, const MiFunctionSpec* function, const MiValue* centre,
                      MiComparison comparison, double radius) MI_NOEXCEPT;
/* Of an index. The column's label must be in one of the ranges. */
bool mi_scan_filter(MiScan* scan, int column, const MiLabelRange* ranges, size_t count) MI_NOEXCEPT;

/* A hint that the ties of the last expected row will be fetched, and a row beyond them. */
void mi_scan_expect_ties(MiScan* scan) MI_NOEXCEPT;

void mi_scan_approximate(MiScan* scan, double epsilon) MI_NOEXCEPT;
bool mi_scan_next(MiScan* scan, MiHit* hit) MI_NOEXCEPT;

/*
 * See IndexScan::estimate_rows(). The function must not call another extension's. `rows` is
 * negative if there is no telling.
 */
bool mi_index_count_within(MiIndex* index, const MiFunctionSpec* function, const MiValue* centre,
                           MiComparison comparison, double radius, double nanoseconds,
                           double* rows) MI_NOEXCEPT;

/* What the conditions on filter columns leave. */
typedef struct MiShares {
    double rows;
    double pages;
} MiShares;

typedef struct MiCostRequest {
    double rows;
    double pages;
    MiFunctionSpec function; /* which is not called */
    size_t centre_size;      /* 0 if it is not known */
    bool has_radius;
    MiComparison comparison;
    double radius; /* NaN if it is not known yet */
    double wanted; /* rows that will be fetched, nearest first */
    MiShares filtered;
} MiCostRequest;

typedef struct MiEstimate {
    double selectivity;
    double distances;
    double pages;
    double nanoseconds;
    double distance_nanoseconds;
} MiEstimate;

bool mi_index_estimate(MiIndex* index, const MiCostRequest* request, MiEstimate* out) MI_NOEXCEPT;

/* Similarity joins: see SimilarityJoin. */

typedef struct MiJoin MiJoin;

/* In the order of the core's Wanted. */
typedef enum MiJoinKind { MI_JOIN_INNER, MI_JOIN_LEFT, MI_JOIN_SEMI, MI_JOIN_ANTI } MiJoinKind;

/* The inner row is the function's key, and the outer row its centre. */
typedef struct MiJoinCondition {
    MiMetricSpec metric;
    MiFunctionSpec function;
    MiComparison comparison;
    double radius;
    bool grouped;
} MiJoinCondition;

typedef struct MiJoinRow {
    const void* tuple;
    size_t size;
    const MiValue* key; /* NULL if it cannot be decoded */
    uint32_t group;
    uint64_t order;
} MiJoinRow;

typedef struct MiJoinPair {
    const void* inner; /* NULL after the last */
    bool doubtful;
} MiJoinPair;

typedef struct MiJoinCounts {
    uint64_t batches;
    uint64_t bounded;
    uint64_t measured;
} MiJoinCounts;

/* `settings->expected` is the number of outer rows. */
bool mi_join_new(const MiJoinCondition* condition, MiJoinKind kind, const MiScanSettings* settings,
                 MiJoin** out) MI_NOEXCEPT;
bool mi_join_begin_batch(MiJoin* join) MI_NOEXCEPT;
bool mi_join_add_inner(MiJoin* join, const MiJoinRow* row, bool* has_room) MI_NOEXCEPT;
bool mi_join_end_batch(MiJoin* join, bool last, bool* goes_on) MI_NOEXCEPT;
bool mi_join_load_batch(MiJoin* join, bool* loaded) MI_NOEXCEPT;
bool mi_join_probe(MiJoin* join, const MiJoinRow* row) MI_NOEXCEPT;
bool mi_join_probe_again(MiJoin* join, const void** outer) MI_NOEXCEPT;
bool mi_join_next_pair(MiJoin* join, MiJoinPair* out) MI_NOEXCEPT;
void mi_join_accept_pair(MiJoin* join) MI_NOEXCEPT;
bool mi_join_is_unmatched(const MiJoin* join) MI_NOEXCEPT;
MiJoinCounts mi_join_counts(const MiJoin* join) MI_NOEXCEPT;

typedef struct MiJoinLayout {
    bool by_parts;
    size_t bytes_per_row; /* of a batch, beside the tuple */
} MiJoinLayout;

/* For the planner. The condition's metric must be a built-in one. */
bool mi_join_layout(const MiJoinCondition* condition, size_t key_size,
                    MiJoinLayout* out) MI_NOEXCEPT;

/*
 * The trees on SP-GiST: see src/core/trees. A node, a leaf and a cell are the server's prefix, leaf
 * datum and label. Bytes that the core returns last until the next call with the same tree.
 */

typedef struct MiTree MiTree;
typedef struct MiTreeSearch MiTreeSearch;

typedef struct MiBytes {
    const void* data;
    size_t size;
} MiBytes;

typedef struct MiTreeNode {
    MiBytes bytes;
    const uint64_t* cells;
    size_t count;
} MiTreeNode;

/* Where a row goes, and what it is there. */
typedef struct MiTreePlace {
    uint64_t cell;
    MiBytes leaf;
} MiTreePlace;

/* `rule` is a position in trees.def. */
bool mi_tree_new(const MiMetricSpec* metric, int rule, MiTree** out) MI_NOEXCEPT;
bool mi_tree_is_integral(const MiTree* tree) MI_NOEXCEPT;
bool mi_tree_make_leaf(MiTree* tree, const MiValue* value, MiBytes* leaf) MI_NOEXCEPT;
bool mi_tree_route(MiTree* tree, MiTreeNode node, MiBytes leaf, MiTreePlace* out) MI_NOEXCEPT;
bool mi_tree_split(MiTree* tree, const MiBytes* leaves, size_t count, MiBytes* node,
                   MiTreePlace* places) MI_NOEXCEPT;

/* The numbers of a queued node for each ball, of which the last is a lower bound. */
#define MI_TREE_STATE 2

/* In the order of the core's RowVerdict. */
typedef enum MiRowVerdict { MI_ROW_OUTSIDE, MI_ROW_INSIDE, MI_ROW_UNMEASURABLE } MiRowVerdict;

/* An ordering is a ball with a null `comparison`. A null `state` is the root's. */
bool mi_tree_search_new(const MiMetricSpec* metric, MiTreeSearch** out) MI_NOEXCEPT;
bool mi_tree_search_add(MiTreeSearch* search, const MiFunctionSpec* function, const MiValue* centre,
                        const MiComparison* comparison, double radius) MI_NOEXCEPT;
bool mi_tree_search_expand(MiTreeSearch* search, MiTreeNode node, const double* state,
                           double* states, bool* promising) MI_NOEXCEPT;
bool mi_tree_search_test(MiTreeSearch* search, MiBytes leaf, const double* state, double* values,
                         MiRowVerdict* verdict) MI_NOEXCEPT;

/* What the shim supplies */

bool mi_host_check_interrupts(void);
bool mi_host_warn(const MiError* warning);
int mi_host_character_length(unsigned char lead);
bool mi_host_distance(MiHostFunction* function, const void* a, size_t a_size, const void* b,
                      size_t b_size, double* distance);

/* The same, but an error that the function raises is caught, and makes the distance NaN. */
bool mi_host_try_distance(MiHostFunction* function, const void* a, size_t a_size, const void* b,
                          size_t b_size, double* distance);

bool mi_host_foreign_value(MiHostForeign* function, const void* a, size_t a_size, const void* b,
                           size_t b_size, double* value);

#define MI_PAGE_SIZE 8168
#define MI_NO_BLOCK 0xFFFFFFFFU

typedef enum MiLock { MI_LOCK_SHARE, MI_LOCK_EXCLUSIVE, MI_LOCK_EXCLUSIVE_IF_FREE } MiLock;

bool mi_host_page_count(MiHostPages* pages, uint32_t wanted, uint32_t* count);
bool mi_host_page_lock(MiHostPages* pages, uint32_t block, MiLock mode, const uint8_t** data,
                       int* handle);
void mi_host_page_unlock(int handle);
const uint8_t* mi_host_page_prefetch(MiHostPages* pages, uint32_t block, size_t bytes);
bool mi_host_page_versions_are_cheap(MiHostPages* pages);
uint64_t mi_host_page_version(MiHostPages* pages, int handle);
bool mi_host_page_versions(MiHostPages* pages, const uint32_t* blocks, size_t count, uint64_t* out);
bool mi_host_page_extend(MiHostPages* pages, uint32_t* block);
bool mi_host_page_write(MiHostPages* pages, size_t count, const int* handles,
                        const uint8_t* const* images);
bool mi_host_find_room(MiHostPages* pages, size_t size, uint32_t* block);
bool mi_host_note_room(MiHostPages* pages, uint32_t block, size_t size);
bool mi_host_pause(void);

/* See PageStore::Writing. */
bool mi_host_begin_writing(MiHostPages* pages, uint32_t tree);
void mi_host_end_writing(MiHostPages* pages, uint32_t tree);
bool mi_host_wait_for_writers(MiHostPages* pages, uint32_t tree);

/*
 * At the end of a file `data` is NULL. A loop then starts again, and any other file is closed. The
 * owner of the files closes what is left.
 */
typedef struct MiHostFile MiHostFile;

typedef enum MiPhase {
    MI_PHASE_LEARNING,
    MI_PHASE_MAPPING,
    MI_PHASE_SORTING,
    MI_PHASE_WRITING
} MiPhase;

typedef enum MiFileKind { MI_FILE_SPOOL, MI_FILE_LOOP, MI_FILE_SORT } MiFileKind;

bool mi_host_file_new(MiHostFiles* files, MiFileKind kind, MiHostFile** out);
bool mi_host_file_put(MiHostFile* file, const void* head, size_t head_size, const void* tail,
                      size_t tail_size);
bool mi_host_file_close(MiHostFile* file);
bool mi_host_file_next(MiHostFile* file, const void** data, size_t* size);
void mi_host_report(MiPhase phase, uint64_t done, uint64_t total);

/* `out` is NULL past the last worker, and `data` once the other side has gone. */
bool mi_host_worker_channel(MiHostWorkerPool* pool, size_t number, MiHostChannel** out);
bool mi_host_workers_stop(MiHostWorkerPool* pool);
bool mi_host_channel_send(MiHostChannel* channel, const void* data, size_t size);
bool mi_host_channel_receive(MiHostChannel* channel, const void** data, size_t* size);

/* The table of a D-file: see TableReader and TablePages. */

typedef struct MiRow {
    bool found;
    uint64_t tid;
    const MiValue* key; /* NULL for a null key; it lasts until the next call */
} MiRow;

typedef struct MiOpenedPage {
    uint64_t version;
    const uint16_t* stored;
    size_t stored_count;
    const uint16_t* visible;
    size_t visible_count;
} MiOpenedPage;

bool mi_host_table_rewind(MiHostTable* table);
bool mi_host_table_next(MiHostTable* table, MiRow* out);
bool mi_host_table_fetch(MiHostTable* table, uint64_t tid, MiRow* out);
bool mi_host_table_has(MiHostTable* table, uint64_t tid, bool* out);
bool mi_host_table_begin_pages(MiHostTable* table, uint32_t* count);
bool mi_host_table_versions(MiHostTable* table, const uint32_t* blocks, size_t count,
                            uint64_t* out);
bool mi_host_table_open(MiHostTable* table, uint32_t block, MiOpenedPage* out);
bool mi_host_table_row(MiHostTable* table, uint16_t offset, MiRow* out);

bool mi_host_is_dead(MiHostVacuum* vacuum, uint64_t tid, bool* dead);
bool mi_host_row_is_dead(MiHostRows* rows, uint64_t tid, bool* dead);
void mi_host_note_fingerprint(MiHostCheck* check, uint64_t fingerprint);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */

#endif
