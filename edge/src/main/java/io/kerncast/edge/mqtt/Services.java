package io.kerncast.edge.mqtt;

import io.kerncast.edge.limits.Backlog;
import io.kerncast.edge.limits.Budget;
import io.kerncast.edge.limits.Limits;
import io.kerncast.edge.metrics.Metrics;
import io.kerncast.edge.session.RetainedExchange;
import io.kerncast.edge.session.Router;
import io.kerncast.edge.session.Sessions;
import io.kerncast.edge.session.Subscriptions;
import io.kerncast.edge.store.Store;
import java.util.List;

/** What every connection works with. While one of the backlogs is full, publishers wait. */
public record Services(
    Limits limits,
    Metrics metrics,
    Store store,
    Sessions sessions,
    Budget sessionBudget,
    Subscriptions subscriptions,
    RetainedExchange retained,
    Router router,
    List<Backlog> backlogs) {}
