import type { SettingSchema } from "../../core/model.ts";
import { BOOLEAN, optionsObject, STRING, STRINGS } from "../../core/options.ts";
import type { BackupMethod } from "../plan/plan.ts";

type KeyOfAny<Union> = Union extends unknown ? keyof Union : never;

export const BACKUP_METHOD: SettingSchema = {
  ...optionsObject<Record<KeyOfAny<BackupMethod>, unknown>>(
    {
      dump: STRINGS,
      fromJob: BOOLEAN,
      databaseLine: STRING,
      contents: STRINGS,
      obstacle: STRINGS,
      load: STRINGS,
      file: STRING,
    },
    ["dump"],
  ),
  variants: [{ required: ["load"] }, { required: ["file"] }],
};
