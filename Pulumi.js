export { default } from "homeport/program";
