#!/usr/bin/env bash
# Regenerates crds/*.yaml from the Java types, the chart's copy of them, and
# deploy/kerncast.yaml from the chart. Needs helm, and Maven on JDK 25.
#
# With --check it needs only helm, changes nothing, and fails if the last two are
# stale. The tests of the crds module check the first.
set -euo pipefail
cd "$(dirname "$0")/.."

definitions=charts/kerncast/definitions
manifest=deploy/kerncast.yaml

render() {
  cat <<'YAML'
# Generated from charts/kerncast by deploy/generate.sh. Do not edit.
# Install with: kubectl apply -f crds/ -f deploy/
# The namespace comes first, so that on kubectl delete the agents see it go and leave the kernel.
apiVersion: v1
kind: Namespace
metadata:
  name: kerncast
  labels:
    pod-security.kubernetes.io/enforce: privileged
YAML
  helm template kerncast charts/kerncast --namespace kerncast --set crds.install=false --no-hooks |
    sed '/^# Source: /d; /^$/d'
}

case "${1-}" in
  "")
    mvn -B -q -pl crds test -Dtest=CrdFilesTest -Dkerncast.crds.write=true
    mkdir -p "$definitions"
    rm -f "$definitions"/*.yaml
    cp crds/*.yaml "$definitions"
    rendered=$(render)
    printf '%s\n' "$rendered" >"$manifest"
    ;;
  --check)
    rendered=$(render)
    if ! diff -u <(cat "$definitions"/*.yaml) <(cat crds/*.yaml) ||
      ! diff -u "$manifest" - <<<"$rendered"; then
      echo "$definitions or $manifest is stale: run deploy/generate.sh" >&2
      exit 1
    fi
    ;;
  *)
    echo "usage: deploy/generate.sh [--check]" >&2
    exit 2
    ;;
esac
