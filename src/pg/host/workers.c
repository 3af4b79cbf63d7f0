/*
 * Workers only compute: the leader sends them objects and gets distances or signatures back. They
 * open no relation and evaluate no index expression, so only the metric need be parallel safe.
 */
#include "pg/host/workers.h"

#include "access/genam.h"
#include "access/parallel.h"
#include "access/xact.h"
#include "pg/am/columns.h"
#include "pg/distance/builtin.h"
#include "storage/proc.h"
#include "storage/shm_mq.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#define KEY_METRIC UINT64CONST(0xD157000000000001)
#define KEY_QUEUES UINT64CONST(0xD157000000000002)

/* Each worker has a queue for requests and one for replies. A longer message passes in pieces. */
#define QUEUE_SIZE ((Size)256 * 1024)

typedef struct SharedMetric {
    Oid distance;
    Oid type;
    Oid collation;
} SharedMetric;

struct MiHostChannel {
    shm_mq_handle* out;
    shm_mq_handle* in;
};

struct MiHostWorkerPool {
    SharedMetric metric;
    int wanted;
    MemoryContext memory;
    ParallelContext* context; /* NULL unless the workers are running */
    MiHostChannel* channels;
};

/*
 * The server's own rule goes by the table's size, but a few megabytes of long strings can take a
 * minute. The core knows the cost, and asks for workers only where they pay.
 */
MiHostWorkerPool* mi_workers_plan(Relation table, const MiOpenIndex* open) {
    Relation index = open->pages.index;
    int limit = RelationGetParallelWorkers(table, -1);
    int wanted = Min(limit < 0 ? INT_MAX : limit, max_parallel_maintenance_workers);
    MiHostWorkerPool* pool;

    if (wanted == 0 || !IsUnderPostmaster || IsInParallelMode() || !ActiveSnapshotSet() ||
        (OidIsValid(open->function) && func_parallel(open->function) != PROPARALLEL_SAFE)) {
        return NULL;
    }
    pool = palloc0(sizeof(MiHostWorkerPool));
    pool->metric =
        (SharedMetric){mi_distance_function(index), index->rd_opcintype[mi_key_column(index)],
                       index->rd_indcollation[mi_key_column(index)]};
    pool->wanted = wanted;
    pool->memory = CurrentMemoryContext;
    return pool;
}

static shm_mq* queue_at(char* queues, int worker, bool reply) {
    return (shm_mq*)(queues + (2 * worker + reply) * QUEUE_SIZE);
}

/* Enters parallel mode until mi_workers_end(). Fewer workers than wanted may start, or none. */
static void start(MiHostWorkerPool* pool) {
    MemoryContext caller = MemoryContextSwitchTo(pool->memory);
    Size size = mul_size(2 * QUEUE_SIZE, pool->wanted);
    ParallelContext* context;
    SharedMetric* metric;
    char* queues;

    Assert(pool->context == NULL && pool->wanted > 0);
    EnterParallelMode();
    context = CreateParallelContext("$libdir/metricidx", "metricidx_worker", pool->wanted);
    pool->context = context;
    shm_toc_estimate_chunk(&context->estimator, sizeof(SharedMetric));
    shm_toc_estimate_chunk(&context->estimator, size);
    shm_toc_estimate_keys(&context->estimator, 2);
    InitializeParallelDSM(context);
    metric = shm_toc_allocate(context->toc, sizeof(SharedMetric));
    *metric = pool->metric;
    shm_toc_insert(context->toc, KEY_METRIC, metric);
    queues = shm_toc_allocate(context->toc, size);
    shm_toc_insert(context->toc, KEY_QUEUES, queues);
    for (int i = 0; i < context->nworkers; i++) {
        shm_mq_set_sender(shm_mq_create(queue_at(queues, i, false), QUEUE_SIZE), MyProc);
        shm_mq_set_receiver(shm_mq_create(queue_at(queues, i, true), QUEUE_SIZE), MyProc);
    }

    LaunchParallelWorkers(context);
    pool->channels = palloc(pool->wanted * sizeof(MiHostChannel));
    for (int i = 0; i < context->nworkers_launched; i++) {
        BackgroundWorkerHandle* worker = context->worker[i].bgwhandle;

        pool->channels[i] =
            (MiHostChannel){shm_mq_attach(queue_at(queues, i, false), context->seg, worker),
                            shm_mq_attach(queue_at(queues, i, true), context->seg, worker)};
    }
    WaitForParallelWorkersToAttach(context);
    elog(DEBUG1, "metricidx is building with %d parallel workers", context->nworkers_launched);
    MemoryContextSwitchTo(caller);
}

static MiHostChannel* channel_to(MiHostWorkerPool* pool, size_t number) {
    if (pool->context == NULL) {
        start(pool);
    }
    return number < pool->context->nworkers_launched ? &pool->channels[number] : NULL;
}

bool mi_host_worker_channel(MiHostWorkerPool* pool, size_t number, MiHostChannel** out) {
    MI_RETURN_GUARDED(*out = channel_to(pool, number));
}

void mi_workers_end(MiHostWorkerPool* pool) {
    if (pool == NULL || pool->context == NULL) {
        return;
    }
    for (int i = 0; i < pool->context->nworkers_launched; i++) {
        shm_mq_detach(pool->channels[i].out);
        shm_mq_detach(pool->channels[i].in);
    }
    WaitForParallelWorkersToFinish(pool->context);
    DestroyParallelContext(pool->context);
    pool->context = NULL;
    ExitParallelMode();
}

bool mi_host_workers_stop(MiHostWorkerPool* pool) {
    MI_RETURN_GUARDED(mi_workers_end(pool));
}

/*
 * A failing worker reports its error before it leaves its queues, so the leader raises that error
 * here. A message to a worker that has gone is noticed when its reply is missed.
 */
static const void* receive(MiHostChannel* channel, size_t* size) {
    void* data = NULL;

    if (shm_mq_receive(channel->in, size, &data, false) == SHM_MQ_SUCCESS) {
        return data;
    }
    CHECK_FOR_INTERRUPTS();
    return NULL;
}

bool mi_host_channel_receive(MiHostChannel* channel, const void** data, size_t* size) {
    MI_RETURN_GUARDED(*data = receive(channel, size));
}

bool mi_host_channel_send(MiHostChannel* channel, const void* data, size_t size) {
    MI_RETURN_GUARDED(shm_mq_send(channel->out, size, data, false, true));
}

PGDLLEXPORT void metricidx_worker(dsm_segment* segment, shm_toc* toc);

void metricidx_worker(dsm_segment* segment, shm_toc* toc) {
    const SharedMetric* shared = shm_toc_lookup(toc, KEY_METRIC, false);
    char* queues = shm_toc_lookup(toc, KEY_QUEUES, false);
    shm_mq* in = queue_at(queues, ParallelWorkerNumber, false);
    shm_mq* out = queue_at(queues, ParallelWorkerNumber, true);
    MiHostChannel channel;
    FmgrInfo distance;
    MiMetricSpec metric;
    MiCodec codec;

    shm_mq_set_receiver(in, MyProc);
    shm_mq_set_sender(out, MyProc);
    channel = (MiHostChannel){shm_mq_attach(out, segment, NULL), shm_mq_attach(in, segment, NULL)};
    fmgr_info(shared->distance, &distance);
    mi_metric_open(&distance, shared->type, shared->collation, &metric, &codec);
    mi_check(mi_serve(&metric, &channel), NULL);
}
