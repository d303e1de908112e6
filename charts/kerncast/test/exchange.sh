#!/bin/bash
# Runs in both pods of `helm test`. Each publishes its name, and succeeds once it hears the other's.
set -u
cd /tmp || exit
: "${BROKER:?}" "${NAMESPACE:?}" "${NODE:?}" "${TOPIC:?}"
me="$HOSTNAME on $NODE"
limit=60

fail() {
  echo "FAILED: $me $*"
  [ ! -s errors ] || tail -n 3 errors | uniq
  exit 1
}

# Kubernetes gives a pod the port of each Service in its namespace.
service=kerncast-$BROKER
variable=$(tr a-z- A-Z_ <<<"$service")_SERVICE_PORT
[ -n "${!variable:-}" ] ||
  fail "found no Service $service. Create the PubSubBroker $BROKER, or name another in the value test.broker."
export KERNCAST_BROKER=$service.$NAMESPACE:${!variable}

# The Topic is new, and a broker that takes only declared topics may not know it yet.
touch heard errors
while :; do
  kerncast sub "$TOPIC" >>heard 2>>errors
  sleep 1
done &
until grep -q 'subscribed to' errors; do
  ((SECONDS < limit)) ||
    fail "could not subscribe at $KERNCAST_BROKER. See: kubectl describe pubsubbroker $BROKER"
  sleep 0.2
done

# A pod that publishes has subscribed, so what follows the first message from it will reach it.
{
  until grep -qvxF "$me" heard || ((SECONDS >= limit)); do
    echo "$me"
    sleep 0.25
  done
  for _ in 1 2 3 4 5 6 7 8; do
    echo "$me"
    sleep 0.25
  done
} | kerncast pub "$TOPIC" 2>>errors

if other=$(grep -m 1 -vxF "$me" heard); then
  echo "$me heard $other, through $KERNCAST_BROKER"
elif [ -s heard ]; then
  fail "heard only itself. Either the other pod did not run, or UDP port ${!variable} is closed between the nodes."
else
  fail "subscribed at $KERNCAST_BROKER, but heard not even itself. Run kerncast doctor in that node's agent."
fi
