version: v2
modules:
  - path: proto
  - path: pkg/router/internal/record
    lint:
      use: [STANDARD]
      except: [PACKAGE_DIRECTORY_MATCH] # one private file, beside its generated Go
    breaking:
      use: [WIRE] # nobody else compiles it
  - path: pkg/mech/internal/record
    lint:
      use: [STANDARD]
      except: [PACKAGE_DIRECTORY_MATCH]
  - path: internal/history/internal/record
    lint:
      use: [STANDARD]
      except: [PACKAGE_DIRECTORY_MATCH]
lint:
  use: [STANDARD]
breaking:
  use: [FILE]
